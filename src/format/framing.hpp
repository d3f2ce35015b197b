#pragma once

namespace driftzip {

/// How blocks are laid out in bytes. It travels in each block's Settings, and every rule that
/// differs between the cases is a function of it.
enum class Framing {
  kFrameV1,  ///< A frame of format version 1.
  kFrameV2,  ///< A frame of format version 2.
  kBare,     ///< One block behind three bytes. The two sides agree on the settings.
};

/// The version whose rules hold inside the blocks: pieces, transforms, windows and mixing.
constexpr int version_of(Framing framing) { return framing == Framing::kFrameV2 ? 2 : 1; }

/// A search would try a short check many times, and so defeat it.
constexpr bool allows_repair(Framing framing) { return framing != Framing::kBare; }

}  // namespace driftzip
