% Writes the files beside it: octave write.m
H = reshape((1:12) + 1i * (12:-1:1), [3 2 2]);
chan = struct('h', [0.8-0.1i 0.35+0.44i], 'fs', 1e6, 'note', 'text');
ragged = {[1 2 3], [4; 5i]};
runs = struct('h', {[1 2], [3 4 5]});
grid = {[1 2], [3 4], [5 6]; [7 8], [9 10], [11 12]};
S = sparse([1 0 2i; 0 3 0]);
L = logical([1 0 1; 0 1 1]);
SL = sparse(L);
none = zeros(3, 0);
span = 1:4;
whole = int16([1 -2 3]);
h = chan.h;
save -v4 v4.mat h S span
clear h
save -v6 v6.mat
save -v7 v7.mat
save -hdf5 hdf5.h5
gzip hdf5.h5
delete hdf5.h5
save -binary binary.bin H
