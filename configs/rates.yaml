# Information rates, and what each receiver carries.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: proakis-b
iterations: 8
receivers: [map, lmmse-wp, dfe, mlse]
esn0_db: -3:1:3
rates: {snr_db: -10:1:10}
stop: {frame_errors: 100, max_frames: 2000}
plot: {kind: rate}
