# An HF modem: 8-PSK at 2400 symbols/s on a disturbed mid-latitude path, with three kinds of CSI.
info_bits: 4608
code: {type: convolutional, generators: [133, 171]}
modulation: 8psk
channel: {type: watterson, conditions: mid-disturbed, symbol_rate: 2400}   # 2 ms, 1 Hz
iterations: 5
early_stop: true
receivers: [ep]
ebn0_db: 4:2:16
stop: {frame_errors: 100, max_frames: 3000, min_ber: 1e-5}
sweep:
  csi:
    - perfect
    - {type: pilots, length: 16, every: 256}
    - {type: pilots, length: 16, every: 256, refine: true}
