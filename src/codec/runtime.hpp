#pragma once

#include <memory>
#include <utility>

#include "codec/choices.hpp"
#include "codec/model_loader.hpp"
#include "codec/option_checks.hpp"
#include "codec/progress_meter.hpp"
#include "codec/workspace.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip {

struct MessageModel;

/// The parts that a Context holds, which all its calls share.
class Runtime {
 public:
  /// Throws kInvalidOption.
  explicit Runtime(Options given) : options(checked(std::move(given))) {}
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  /// What compression would write with the chosen model, for an input of `size` bytes.
  Settings chosen_settings(std::size_t size = 0) {
    return choose_settings(options, models.chosen(), size);
  }

  const Options options;
  ModelLoader models{options};
  Workspace workspace;
  ProgressMeter progress{options};
  Statistics statistics;
  std::shared_ptr<MessageModel> messages;  ///< Null until a message needs the model.
};

}  // namespace driftzip
