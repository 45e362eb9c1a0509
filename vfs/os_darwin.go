package vfs

// setFileLock is F_OFD_SETLK, from sys/fcntl.h. Sync is that of [os.File],
// which uses F_FULLFSYNC here.
const setFileLock = 90
