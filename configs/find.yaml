# The SNR for a BER, with no grid to guess.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 7
early_stop: true
receivers: [ep, lmmse-wp, mfb]
find: {ber: 1e-3, within_db: 0.2}
