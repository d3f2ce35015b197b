#pragma once

#include <memory>

#include "driftzip/options.hpp"
#include "engine/language_model.hpp"
#include "engine/pass.hpp"

namespace driftzip {

/// llama.cpp's forward pass, which runs any model. Throws kEngine if it cannot start.
std::unique_ptr<Pass> make_llama_pass(const LanguageModel& model, const Setup& setup,
                                      EngineShape shape, int threads, std::size_t batch);

}  // namespace driftzip
