// Signals, standard descriptors and child processes.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

namespace driftzip {

/// Makes sure that descriptors 0 to 2 are open, so that no file takes their place, and turns the
/// signals that end a program into a flag.
void prepare_process();

[[nodiscard]] bool interrupted();

/// Throws kCancelled after a signal.
void check_interrupted();

/// While one lives, the first SIGINT, SIGTERM or SIGHUP interrupts nothing: it makes `Input::read`
/// end its input early, so that the work in hand can be finished. It takes its usual effect when
/// this object dies. Another signal, over a second later, takes effect at once.
class GracefulStop {
 public:
  GracefulStop();
  ~GracefulStop();
  GracefulStop(const GracefulStop&) = delete;
  GracefulStop& operator=(const GracefulStop&) = delete;

  [[nodiscard]] static bool requested();
};

/// Call after cleaning up. Ends the process by the signal that arrived, if one did.
void reraise_signal();

[[nodiscard]] bool stderr_is_terminal();
/// Of the terminal on standard error, or 80.
[[nodiscard]] std::size_t terminal_columns();

/// Throws kIo if what was written to standard output did not all arrive.
void close_stdout();

/// Runs `work` in a process of its own. Gives its result, or less if that process throws or dies.
std::string run_in_child(const std::function<std::string()>& work);

}  // namespace driftzip
