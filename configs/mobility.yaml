# An underwater link with a time-varying channel.
info_bits: 2048
code: {type: convolutional, generators: [23, 35]}
modulation: 8psk           # also 16psk ... 64psk, and 4pam ... 32pam
channel:
  type: rayleigh
  rx: 2
  taps: 8
  decay_db: 3              # for each tap; or list the powers as `profile_db`
iterations: 4
receivers: [lmmse-wp, mfb]
ebn0_db: -2:1:6
stop: {frame_errors: 100, max_frames: 3000, min_ber: 1e-5}
sweep:
  channel.doppler: [0, 0.002]    # largest Doppler shift × symbol time
