/* Preloaded into a program, this refuses the system calls that $REFUSED_CALLS names, with the
 * errors that FAT, exFAT and NFS give. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int refuses(const char* call, int error) {
  const char* const refused = getenv("REFUSED_CALLS");
  if (refused == NULL || strstr(refused, call) == NULL) return 0;
  errno = error;
  return 1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int linkat(int from_folder, const char* from, int to_folder, const char* to, int flags) {
  if (refuses("link", EPERM)) return -1;
  return (int)syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

int link(const char* from, const char* to) { return linkat(AT_FDCWD, from, AT_FDCWD, to, 0); }

int renameat2(int from_folder, const char* from, int to_folder, const char* to, unsigned flags) {
  if (flags != 0 && refuses("renameat2", EINVAL)) return -1;
  return (int)syscall(SYS_renameat2, from_folder, from, to_folder, to, flags);
}

int flock(int fd, int operation) {
  if (refuses("flock", ENOLCK)) return -1;
  return (int)syscall(SYS_flock, fd, operation);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
