# The (7,5), 5G and LTE codes on the 2×2 link.
info_bits: 4096
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 7
receivers: [ep]
ebn0_db: 1:1:9
stop: {frame_errors: 200, max_frames: 2e4}
sweep:
  code:
    - {type: convolutional, generators: [7, 5]}
    - {type: nr-ldpc, k: 4096, rate: 1/2}
    - {type: lte-turbo, k: 4096, rate: 1/2}
plot: {iterations: [last]}
