// Signals and standard descriptors.
#pragma once

namespace driftzip {

/// Makes sure that descriptors 0 to 2 are open, so that no file takes their place, and turns the
/// signals that end a program into a flag.
void prepare_process();

[[nodiscard]] bool interrupted();

/// Throws kCancelled after a signal.
void check_interrupted();

/// Call after cleaning up. Ends the process by the signal that arrived, if one did.
void reraise_signal();

}  // namespace driftzip
