# Down to BER 1e-12 with no fading.
info_bits: 1024
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
receivers: [map]
importance_sampling: true
ebn0_db: 4:1:11
stop: {precision: 0.2, min_frames: 4000, max_frames: 1e5}
sweep:
  channel + iterations: [[awgn, 1], [proakis-b, 6]]
plot: {iterations: [last]}
