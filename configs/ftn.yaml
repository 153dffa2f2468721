# Faster than Nyquist, as the pulses come closer.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: {type: ftn, tau: 0.7, rolloff: 0.3}
iterations: 8
early_stop: true
receivers: [ep]
ebn0_db: 1:0.5:6
stop: {frame_errors: 100, max_frames: 600}
sweep:
  channel.tau: [1, 0.7, 0.5, 0.4]
