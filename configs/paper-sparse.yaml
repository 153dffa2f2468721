# LLR rules for 64-QAM on a sparse channel.
info_bits: 1800
code: {type: convolutional, generators: [133, 171]}
modulation: 64qam
channel: {type: static, response: [1, 2, 0, 0, 0, 1]}
iterations: 5
receivers:
  - lmmse-wp
  - lmmse-eg
  - lmmse-guo
  - {type: lmmse-heuristic, scale: 0.6}   # at BER 1e-4, no scale from 0.2 to 1.3 does better
  - awgn
ebn0_db: 6:0.5:16
stop: {frame_errors: 200, max_frames: 10000, min_ber: 1e-5}
