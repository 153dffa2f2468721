# The four rates of 802.11n's longest LDPC code.
code: {type: wifi-ldpc, n: 1944}
modulation: bpsk
channel: awgn
iterations: 1
ebn0_db: 0.5:0.25:4.5
stop: {frame_errors: 100, max_frames: 5e4, min_ber: 1e-6}
sweep:
  code.rate: [1/2, 2/3, 3/4, 5/6]
