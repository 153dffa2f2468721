# Channels from a .mat, .npy, HDF5 or CSV file.
info_bits: 2048
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel:
  type: file
  path: measured.csv       # relative to this file
  # variable: H            # if a .mat, .npz or HDF5 file holds several arrays
  # axes: [rx, tx, tap]    # if the array is not [realisation][tap][rx][tx]
iterations: 5
receivers: [ep, lmmse-wp, mfb]
ebn0_db: 2:1:10
stop: {frame_errors: 100, max_frames: 2000}
