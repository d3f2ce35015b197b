// Whether an archive holds an original.
#pragma once

#include "driftzip/options.hpp"
#include "driftzip/source.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

enum class Verification {
  kSame,
  /// With Options::lines: the original's last line has no line end, and decoding adds one.
  kLineEndAdded,
  kDifferent
};

/// The proof that --rm wants before it deletes an original. It decodes the archive as another
/// machine would: with the model and the priming text of the options that wrote it, but with the
/// default limits, and with kernels whose logits differ from the writer's. It then reads the
/// original. Each is read once, in order. Throws what decoding throws.
[[nodiscard]] Verification verify_archive(const ByteSource& archive, const ByteSource& original,
                                          const Options& written_with);

/// Whether the archive is whole, and its blocks have the sizes and checksums of the original's
/// bytes. This needs no model, and so does not show that the archive decodes. Of the options, only
/// `base64` counts.
[[nodiscard]] bool archive_holds(const ByteSource& archive, const ByteSource& original,
                                 const Options& options = {});

}  // namespace abi3
}  // namespace driftzip
