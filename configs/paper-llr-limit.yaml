# The receiver diverges unless its LLRs are limited.
info_bits: 12000
code: {type: convolutional, generators: [7, 5]}
modulation: 64qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 20
receivers:
  - {type: lmmse-wp, name: limit 12}
  - {type: lmmse-wp, name: no limit, llr_limit: none}
  - {type: lmmse-eg, name: lmmse-eg no limit, llr_limit: none}
ebn0_db: 8:2:16
stop: {frames: 1000}
plot: {iterations: [7, 20]}
