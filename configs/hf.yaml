# An HF modem: 8-PSK with estimated taps.
info_bits: 4608
code: {type: convolutional, generators: [133, 171]}
modulation: 8psk
channel: {type: watterson, conditions: high-moderate, symbol_rate: 2400}   # 3 ms, 10 Hz
iterations: 5
early_stop: true
receivers: [ep]
ebn0_db: 4:1:12
stop: {frame_errors: 100, max_frames: 2000, min_ber: 1e-5}
sweep:
  csi:
    - perfect
    - {type: pilots, length: 16, every: 64}
    - {type: pilots, length: 16, every: 64, refine: true}
