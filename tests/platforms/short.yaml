# A little of each kind of kernel, for comparing counts between processors.
info_bits: 240
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 3
receivers: [lmmse-wp, ep]
ebn0_db: [3, 7]
stop: {frames: 64}
sweep:
  code + waveform:
    - [{type: convolutional, generators: [7, 5]}, serial]
    - [{type: nr-ldpc, k: 240, n: 480}, {type: ofdm, block: 30}]
