# LTE's turbo code, exact and by scaled max-log.
code: {type: lte-turbo, k: 2048}
modulation: qpsk
channel: awgn
iterations: 1
ebn0_db: 0:0.1:1
stop: {frame_errors: 100, max_frames: 2e4}
sweep:
  code.rule + code.scale: [[log-map, 1], [max-log, 0.7]]
