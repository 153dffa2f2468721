# Your own constellation: set-partition 8-PSK.
info_bits: 6000
code: {type: convolutional, generators: [7, 5]}
channel: awgn
iterations: 10
receivers: [lmmse-wp]
ebn0_db: 2:0.5:7
stop: {frame_errors: 100, max_frames: 500}
sweep:
  modulation:
    - 8psk                 # Gray
    - type: custom         # scaled to mean energy 1
      points: [1, 0.7071+0.7071j, 1j, -0.7071+0.7071j, -1, -0.7071-0.7071j, -1j, 0.7071-0.7071j]
      labels: [000, 001, 010, 011, 100, 101, 110, 111]
plot: {iterations: [1, last]}
