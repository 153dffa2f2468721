# Down to BER 1e-12 with no fading.
info_bits: 512
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
receivers: [map]
importance_sampling: true
ebn0_db: 4:1:11
stop: {frames: 2048}
sweep:
  channel + iterations: [[awgn, 1], [proakis-b, 6]]
plot: {iterations: [last]}
