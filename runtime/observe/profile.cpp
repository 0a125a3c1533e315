#include "runtime/observe/profile.h"

#include <ftgc/profile.h>
#include <ftgc/threads.h>

#include "gc/control/collector.h"
#include "gc/mutator/scopes.h"
#include "gc/usage/sampling.h"
#include "runtime/observe/output_file.h"
#include "runtime/observe/pprof_format.h"
#include "runtime/runtime_call.h"

namespace ftgc {
namespace {

void write_samples(const detail::AllocationSamples& samples, std::size_t mean_bytes,
                   const std::string& file) {
  const detail::NoCancel no_cancel;
  detail::OutputFile output(file);
  output.write(detail::encode_heap_profile(samples, mean_bytes));
  output.close();
}

}  // namespace

void write_heap_profile(Runtime& runtime, const std::string& file) {
  detail::AllocationSamples samples;
  std::size_t mean_bytes = 0;
  {
    const detail::RuntimeCall call(runtime);
    mean_bytes = detail::collector().settings.options.heap_sample_bytes;
    samples = detail::live_samples();
  }
  if (mean_bytes == 0) {
    throw Error(
        "ftgc: there is no heap profile, since the runtime takes no samples: set the option "
        "heap_sample_bytes, such as to 512 KiB");
  }
  const Detach working;
  write_samples(samples, mean_bytes, file);
}

void detail::write_last_heap_profile(const std::string& file) {
  const auto samples = [] {
    const LastVisit visit;
    return live_samples();
  };
  write_samples(samples(), collector().settings.options.heap_sample_bytes, file);
}

}  // namespace ftgc
