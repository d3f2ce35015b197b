#include "platform/process.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <ctime>

#include "driftzip/error.hpp"
#include "platform/output.hpp"

namespace driftzip {
namespace {

std::atomic<int> received = 0;
/// While a GracefulStop lives: the signal that asked for one, and when it came.
std::atomic<bool> stops_gracefully = false;
std::atomic<int> stop_signal = 0;
std::atomic<std::int64_t> stop_time = 0;

void on_signal(int number) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const std::int64_t milliseconds = std::int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1'000'000;
  const bool asks_to_stop = number == SIGINT || number == SIGTERM || number == SIGHUP;
  // `timeout` and service managers send one request as two signals, so a quick second is no sign of
  // impatience.
  const bool is_impatient = stop_signal != 0 && milliseconds - stop_time > 1000;
  if (!stops_gracefully || !asks_to_stop || is_impatient) {
    received = number;
  } else if (stop_signal == 0) {
    stop_time = milliseconds;
    stop_signal = number;
  }
}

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
    action.sa_handler = on_signal;
    action.sa_flags = 0;
    sigaction(number, &action, nullptr);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // The write then fails, with a reason to report.
}

bool interrupted() { return received != 0; }

void check_interrupted() {
  if (interrupted()) throw Error(ErrorCode::kCancelled, "interrupted");
}

GracefulStop::GracefulStop() { stops_gracefully = true; }

GracefulStop::~GracefulStop() {
  stops_gracefully = false;
  if (stop_signal != 0) received = stop_signal.load();
}

bool GracefulStop::requested() { return stop_signal != 0; }

void reraise_signal() {
  if (!interrupted()) return;
  std::signal(received, SIG_DFL);
  std::raise(received);
}

bool stderr_is_terminal() { return isatty(STDERR_FILENO) != 0; }

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void close_stdout() {
  if (close(STDOUT_FILENO) != 0) throw_system_error("write standard output");
}

std::string run_in_child(const std::function<std::string()>& work) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) throw_system_error("make a pipe");
  const pid_t child = fork();
  if (child < 0) throw_system_error("start a process");
  if (child == 0) {
    try {
      const std::string result = work();
      dup2(ends[1], STDOUT_FILENO);
      write_stdout(result);
    } catch (...) {
      _exit(1);
    }
    _exit(0);
  }
  close(ends[1]);
  std::string text;
  std::array<char, 4096> buffer{};
  for (ssize_t count = 0; (count = read(ends[0], buffer.data(), buffer.size())) != 0;) {
    if (count > 0) text.append(buffer.data(), count);
    if (count < 0 && errno != EINTR) break;
    if (interrupted()) kill(child, SIGTERM);
  }
  close(ends[0]);
  waitpid(child, nullptr, 0);
  check_interrupted();
  return text;
}

}  // namespace driftzip
