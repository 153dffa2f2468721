# The severe 5-tap channel with 16-QAM.
info_bits: 40000
code: {type: convolutional, generators: [5, 7]}
modulation: 16qam
channel: {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}
iterations: 20
early_stop: true
receivers:
  - lmmse-wp
  - lmmse-eg
  - {type: lmmse-eg, name: lmmse-eg (posterior), feedback: posterior}
  - lmmse-fd
  - awgn
ebn0_db: [4:1:12, 12.5:0.25:15.5, 16:0.5:19]
stop: {frame_errors: 32, max_frames: 160, min_ber: 1e-6}
plot: {iterations: [last, lmmse-eg=best]}
