# DVB-S2's short frame with its interleaver and 8-PSK, without BCH.
code: {type: dvbs2-ldpc, n: 16200, rate: 2/3}
interleaver: dvbs2
modulation: 8psk
channel: awgn
iterations: 1
ebn0_db: 3:0.1:4
stop: {frame_errors: 50, max_frames: 3000, min_ber: 1e-6}
