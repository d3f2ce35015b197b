// The drift of each setup against the default one, as --probe measures it, at the full window.
//
//   bench-drift [FLAG=VALUE[,FLAG=VALUE]...]...
//
// Each argument is a setup. A process has one CPU variant, so `cpu=...` needs a run of its own.
#include <fmt/core.h>

#include <cstdio>
#include <sstream>
#include <string>
#include <vector>

#include "driftzip/probe.hpp"

namespace driftzip {
namespace {

Options options_for(const std::string& setup) {
  Options options{.model = "smollm2-135m"};
  std::istringstream in(setup);
  for (std::string name, value; std::getline(in, name, '=') && std::getline(in, value, ',');)
    options.set(name, value);
  return options;
}

ProbeRecord default_record() {
  Context context(options_for(""));
  return record_probe(context);
}

}  // namespace
}  // namespace driftzip

int main(int argc, char** argv) try {
  using namespace driftzip;
  std::vector<std::string> setups(argv + 1, argv + argc);
  if (setups.empty()) {
    setups = {"precision=f16", "precision=f32", "cache-type=f32",
              "batch=1",       "flash-attn=on", "weights=native"};
  }
  const ProbeRecord record = default_record();
  fmt::print("| Setup | Context | Typical | Worst |\n|---|---|---|---|\n");
  for (const std::string& setup : setups) {
    Context context(options_for(setup));
    const Drift drift = measure_drift(context, record);
    fmt::print("| {} | {} | {:.4f} | {:.3f} |\n", setup, drift.context, drift.typical, drift.worst);
    std::fflush(stdout);
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
