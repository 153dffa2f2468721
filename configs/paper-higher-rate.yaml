# The (7,5) code punctured to 2/3 and 3/4.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 10
early_stop: true
receivers: [lmmse-wp, mfb]
ebn0_db: [4:1:13, 14:2:22]
stop: {frame_errors: 1000, max_frames: 50000, min_ber: 1e-5}
sweep:
  code.puncture: [[[1], [1]], [[1, 1], [1, 0]], [[1, 1, 0], [1, 0, 1]]]
plot:
  labels:
    'puncture=[[1], [1]]': rate 1/2
    'puncture=[[1, 1], [1, 0]]': rate 2/3
    'puncture=[[1, 1, 0], [1, 0, 1]]': rate 3/4
