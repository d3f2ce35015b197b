// The same bytes can be text in several encodings. Where the bytes alone leave that open, the model
// judges.
#pragma once

#include <string_view>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

/// The ways to take a block apart under the options' framing, likeliest first. At least one.
std::vector<ModelText> read_text(std::string_view bytes, const Options& options);

/// The reading whose sample costs the model least. With only one, the model does not run.
ModelText likeliest_reading(Runtime& runtime, const LoadedModel& model,
                            std::vector<ModelText> readings);

}  // namespace driftzip
