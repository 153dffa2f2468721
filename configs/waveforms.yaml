# Single carrier, OFDM and OTFS, with and without Doppler.
info_bits: 2046
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, taps: 6}
iterations: 6
early_stop: true
receivers: [ep]
ebn0_db: 4:2:18
stop: {frame_errors: 100, max_frames: 4000, min_ber: 1e-4}
sweep:
  channel.doppler: [0, 0.003]     # a fifth of OFDM's subcarrier spacing
  waveform:
    - serial
    - {type: sc-fde, block: 64}
    - {type: ofdm, block: 64}
    - {type: otfs, block: 64, doppler_bins: 16}
