# A first run: 2×2 MIMO, 4 Rayleigh taps, 16-QAM.
seed: 1
info_bits: 4096                  # per frame
code: {type: convolutional, generators: [7, 5]}    # octal; or: none
modulation: 16qam                # bpsk, qpsk, 16qam ... 1024qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}   # a new draw for each frame
iterations: 7                    # every one is recorded
receivers: [ep, lmmse-wp, mfb]   # recommended, the paper's, the bound
ebn0_db: 0:1:8                   # start:step:stop, a list or a number
stop: {frame_errors: 200, max_frames: 2e4}
