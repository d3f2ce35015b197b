#pragma once

namespace driftzip {

/// How blocks are laid out in bytes. It travels in each block's Settings, and every rule that
/// differs between the cases is a function of it.
enum class Framing {
  kFrameV1,  ///< A frame of format version 1.
  kBare,     ///< One block behind three bytes. The two sides agree on the settings.
};

/// A search would try a short check many times, and so defeat it.
constexpr bool allows_repair(Framing framing) { return framing != Framing::kBare; }

}  // namespace driftzip
