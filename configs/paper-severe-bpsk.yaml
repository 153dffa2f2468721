# MAP and LMMSE on the severe channel with BPSK.
info_bits: 40000
code: {type: convolutional, generators: [5, 7]}
modulation: bpsk
channel: {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}
iterations: 20
early_stop: true
receivers: [lmmse-wp, map, awgn]
ebn0_db: 3:0.25:7
stop: {frame_errors: 48, max_frames: 800}
