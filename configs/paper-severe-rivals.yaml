# Other equalizers on the severe channel.
info_bits: 8000
code: {type: convolutional, generators: [5, 7]}
modulation: 16qam
channel: {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}
iterations: 20
early_stop: true
receivers: [lmmse-wp, kalman, map, sum-product]
ebn0_db: 8:1:18
stop: {frame_errors: 16, max_frames: 160, min_ber: 1e-5}
