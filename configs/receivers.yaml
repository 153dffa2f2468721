# Every receiver's BER against its time.
info_bits: 2048
code: {type: convolutional, generators: [7, 5]}
modulation: qpsk
iterations: 6
receivers:
  - ep
  - lmmse-wp
  - {type: lmmse-wp, name: paper form, form: paper}
  - {type: lmmse-wp, name: springer form, form: springer}
  - lmmse-eg
  - lmmse-guo
  - lmmse-heuristic
  - lmmse-fd
  - lmmse-window
  - {type: lmmse-window, name: one filter, exact: false}
  - kalman
  - gmp-loopy
  - mrf
  - map
  - sum-product
  - zf
  - dfe
  - mlse
  - mfb
ebn0_db: 4
stop: {frames: 1024}
sweep:
  channel: [proakis-b, {type: rayleigh, tx: 2, rx: 2, taps: 2}]
plot: {kind: cost}
