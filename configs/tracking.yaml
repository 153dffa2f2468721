# A mobile 2×2 link that tracks its taps.
info_bits: 4094
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: eva, symbol_rate: 1 MHz, doppler: 500 Hz, tx: 2, rx: 2, kept_energy: 0.98}
iterations: 6
early_stop: true
receivers: [ep]
ebn0_db: 4:2:14
stop: {frame_errors: 150, max_frames: 5000, min_ber: 1e-5}
sweep:
  csi:
    - perfect
    - {type: pilots, length: 12, every: 128}
    - {type: pilots, length: 12, every: 128, refine: true}
