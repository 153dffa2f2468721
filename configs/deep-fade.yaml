# Down to BER 1e-9 on fading channels.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 7
early_stop: true
importance_sampling: true        # splitting: carries failing frames up the SNR axis
receivers: [ep, mfb]
ebn0_db: [4:2:8, 9.5, 11:1:14]
stop: {frames: 1536}             # 24 independent populations of 64 frames
