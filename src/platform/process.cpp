#include "platform/process.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "driftzip/error.hpp"

namespace driftzip {
namespace {

std::atomic<int> received = 0;

}  // namespace

void prepare_process() {
  for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
    // Opened the wrong way round, so that using it still fails as a closed one would.
    if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd == 0 ? O_WRONLY : O_RDONLY) != fd) _exit(1);
  }
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXCPU}) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    if (action.sa_handler == SIG_IGN) continue;  // As under nohup.
    action.sa_handler = [](int signal) { received = signal; };
    action.sa_flags = 0;
    sigaction(number, &action, nullptr);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // The write then fails, with a reason to report.
}

bool interrupted() { return received != 0; }

void check_interrupted() {
  if (interrupted()) throw Error(ErrorCode::kCancelled, "interrupted");
}

void reraise_signal() {
  if (!interrupted()) return;
  std::signal(received, SIG_DFL);
  std::raise(received);
}

}  // namespace driftzip
