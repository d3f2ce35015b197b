#pragma once

#include <string>

namespace driftzip {

/// The model that a user most likely meant by a name that leads nowhere: a preset with a similar
/// name, or the "hf:" form of a repository's name or web address. Empty if nothing is close.
std::string suggest_model(const std::string& name);

}  // namespace driftzip
