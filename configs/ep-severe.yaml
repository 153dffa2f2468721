# What `ep` gains on a severe channel.
info_bits: 40000
code: {type: convolutional, generators: [5, 7]}
modulation: 16qam
channel: {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}
iterations: 20
early_stop: true
receivers: [ep, lmmse-wp, awgn]
ebn0_db: [5:1:9, 9.5:0.25:11.5, 12, 13, 14:0.25:15.5]
stop: {frame_errors: 32, max_frames: 160, min_ber: 1e-6}
