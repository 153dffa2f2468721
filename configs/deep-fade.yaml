# Down to BER 1e-9 on fading channels.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 7
early_stop: true
importance_sampling: true        # draws bad channels more often, and weights them down
receivers: [ep, lmmse-wp, mfb]
ebn0_db: [4:2:14, 15]
stop: {precision: 0.3, min_frames: 10000, max_frames: 1e6, min_ber: 1e-9}   # BER within ±30%
