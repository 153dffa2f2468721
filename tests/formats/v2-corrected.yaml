info_bits: 100
code: {type: convolutional, generators: [7, 5]}
modulation: qpsk
iterations: 2
ebn0_db: 2
precision: double
stop: {frames: 2}
sweep:
  receivers + channel + csi + waveform + code.termination:
    - [lmmse-wp, rayleigh, perfect, serial, zero-tail]
    - [lmmse-wp, rayleigh, perfect, {type: ofdm, block: 64}, zero-tail]
    - [adaptive, rayleigh, {type: pilots, length: 64}, serial, zero-tail]
    - [lmmse-wp, rayleigh, {type: pilots, length: 64, every: 50}, serial, zero-tail]
    - [mfb, rayleigh, {type: pilots, length: 4}, serial, zero-tail]
    - [lmmse-wp, rayleigh, {type: pilots, length: 4, every: 50, estimator: ls}, serial, zero-tail]
    - [lmmse-wp, {type: rician, k_factor: 100, doppler: 0.05}, {type: pilots, length: 4}, serial, zero-tail]
    - [lmmse-fd, {type: rayleigh, doppler: 0.002}, {type: pilots, length: 4, every: 34, estimator: ls}, {type: ofdm, block: 34}, zero-tail]
    - [lmmse-wp, {type: ftn, tau: 0.8, kept_energy: 0.9}, perfect, serial, zero-tail]
    - [lmmse-wp, rayleigh, perfect, serial, tail-biting]
