# 5G LDPC, decoded exactly and as hardware would.
code: {type: nr-ldpc, k: 500, n: 1000, iterations: 20}
modulation: qpsk
channel: awgn
iterations: 1
ebn0_db: 0.5:0.25:3
stop: {frame_errors: 200, max_frames: 2e5}
sweep:
  code.rule + code.scale: [[sum-product, 1], [min-sum, 0.75]]
