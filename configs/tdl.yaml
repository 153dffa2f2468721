# Backhaul over 3GPP TDL-C, with a line of sight.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 64qam
channel:
  type: tdl-c              # tdl-a, tdl-b; or `paths`, with your own `delays` and `profile_db`
  delay_spread: 100 ns     # RMS
  symbol_rate: 10 MHz
  rolloff: 0.25
  tx: 2
  rx: 2
  k_factor: 1              # linear; 0 is Rayleigh
  tx_correlation: 0.3
  rx_correlation: 0.3
iterations: 6
early_stop: true
receivers: [ep, lmmse-wp, mfb]
ebn0_db: 6:2:24
stop: {frame_errors: 300, max_frames: 20000, min_ber: 2e-5}
