# Faster than Nyquist: coded BPSK as the pulses come closer.
info_bits: 8192
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: {type: ftn, tau: 0.7, rolloff: 0.3}
iterations: 12
early_stop: true
receivers: [ep]
ebn0_db: 1:0.5:6
stop: {frame_errors: 200, max_frames: 2000}
sweep:
  channel.tau: [1, 0.7, 0.5, 0.4, 0.35]
