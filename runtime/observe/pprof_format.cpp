// The fields are those of profile.proto in pprof. Functions are named here, so that a profile can
// be read without the program.
#include "runtime/observe/pprof_format.h"

#include <absl/debugging/symbolize.h>
#include <link.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <map>
#include <protozero/pbf_builder.hpp>
#include <set>
#include <span>
#include <vector>

#include "runtime/observe/quote.h"

namespace ftgc::detail {
namespace {

namespace pprof {
using protozero::pbf_tag_type;
enum class Profile : pbf_tag_type {
  sample_type = 1,
  sample = 2,
  mapping = 3,
  location = 4,
  function = 5,
  string_table = 6,
  time_nanos = 9,
  period_type = 11,
  period = 12,
};
enum class ValueType : pbf_tag_type { type = 1, unit };
enum class Sample : pbf_tag_type { location_id = 1, value, label };
enum class Label : pbf_tag_type { key = 1, str };
enum class Mapping : pbf_tag_type {
  id = 1,
  memory_start,
  memory_limit,
  file_offset,
  filename,
  has_functions = 7,
};
enum class Location : pbf_tag_type { id = 1, mapping_id, address, line };
enum class Line : pbf_tag_type { function_id = 1 };
enum class Function : pbf_tag_type { id = 1, name, system_name };
}  // namespace pprof

struct CodeMapping {
  std::uintptr_t start;
  std::uintptr_t limit;
  std::uintptr_t file_offset;
  std::string file;
};

// The program's own comes first, as pprof expects.
std::vector<CodeMapping> loaded_code() {
  struct Search {
    std::vector<CodeMapping> found;
    std::exception_ptr failure;
  } search;
  const auto add_module = [](dl_phdr_info* module, std::size_t /*size*/, void* context) noexcept {
    auto& [found, failure] = *static_cast<Search*>(context);
    try {
      for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
        if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
        const std::uintptr_t start = module->dlpi_addr + segment.p_vaddr;
        found.push_back({start, start + segment.p_memsz, segment.p_offset, module->dlpi_name});
      }
    } catch (...) {
      failure = std::current_exception();
    }
    return 0;
  };
  dl_iterate_phdr(add_module, &search);
  if (search.failure != nullptr) std::rethrow_exception(search.failure);
  std::error_code leaves_it_unnamed;
  for (CodeMapping& code : search.found) {
    if (code.file.empty()) {
      code.file = std::filesystem::read_symlink("/proc/self/exe", leaves_it_unnamed);
    }
  }
  return std::move(search.found);
}

class ProfileEncoder {
 public:
  explicit ProfileEncoder(std::size_t mean_bytes) {
    using pprof::Profile;
    index_of_string("");
    add_value_type(Profile::sample_type, "inuse_objects", "count");
    add_value_type(Profile::sample_type, "inuse_space", "bytes");
    add_value_type(Profile::period_type, "space", "bytes");
    profile_.add_uint64(Profile::period, mean_bytes);
    const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
    profile_.add_int64(Profile::time_nanos, now.count());
    for (std::size_t index = 0; index < code_.size(); ++index) add_mapping(index);
  }

  void add_sample(std::span<void* const> stack, const std::string& type, double blocks,
                  double bytes) {
    std::vector<std::uint64_t> locations;
    for (void* const frame : stack) {
      const Site& site = site_of(frame);
      // The allocation belongs to the host's code that called ftgc.
      if (!locations.empty() || !site.is_in_ftgc) locations.push_back(site.id);
    }
    protozero::pbf_builder<pprof::Sample> sample(profile_, pprof::Profile::sample);
    sample.add_packed_uint64(pprof::Sample::location_id, locations.begin(), locations.end());
    const std::array<std::int64_t, 2> values{std::llround(blocks), std::llround(bytes)};
    sample.add_packed_int64(pprof::Sample::value, values.begin(), values.end());
    protozero::pbf_builder<pprof::Label> label(sample, pprof::Sample::label);
    label.add_uint64(pprof::Label::key, index_of_string("type"));
    label.add_uint64(pprof::Label::str, index_of_string(type));
  }

  std::string finish() && {
    for (const std::string* text : strings_) {
      profile_.add_string(pprof::Profile::string_table, printable(*text));
    }
    return std::move(bytes_);
  }

 private:
  struct Site {
    std::uint64_t id;
    bool is_in_ftgc;
  };

  std::uint64_t index_of_string(const std::string& text) {
    const auto [entry, is_new] = string_indices_.try_emplace(text, strings_.size());
    if (is_new) strings_.push_back(&entry->first);
    return entry->second;
  }

  void add_value_type(pprof::Profile field, const char* type, const char* unit) {
    protozero::pbf_builder<pprof::ValueType> value(profile_, field);
    value.add_uint64(pprof::ValueType::type, index_of_string(type));
    value.add_uint64(pprof::ValueType::unit, index_of_string(unit));
  }

  void add_mapping(std::size_t index) {
    using pprof::Mapping;
    protozero::pbf_builder<Mapping> mapping(profile_, pprof::Profile::mapping);
    mapping.add_uint64(Mapping::id, index + 1);
    mapping.add_uint64(Mapping::memory_start, code_[index].start);
    mapping.add_uint64(Mapping::memory_limit, code_[index].limit);
    mapping.add_uint64(Mapping::file_offset, code_[index].file_offset);
    mapping.add_uint64(Mapping::filename, index_of_string(code_[index].file));
    mapping.add_bool(Mapping::has_functions, true);
  }

  // A function's id is the index of its name.
  std::uint64_t function_named(const std::string& name) {
    const std::uint64_t id = index_of_string(name);
    if (!functions_.insert(id).second) return id;
    protozero::pbf_builder<pprof::Function> function(profile_, pprof::Profile::function);
    function.add_uint64(pprof::Function::id, id);
    function.add_uint64(pprof::Function::name, id);
    function.add_uint64(pprof::Function::system_name, id);
    return id;
  }

  const Site& site_of(void* return_address) {
    if (const auto known = sites_.find(return_address); known != sites_.end()) return known->second;
    // Inside the call, which may be the last instruction of its function.
    const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(return_address) - 1;
    std::array<char, 1024> symbol{};
    const std::string name =
        absl::Symbolize(reinterpret_cast<void*>(address), symbol.data(), symbol.size())
            ? symbol.data()
            : "";
    const std::uint64_t function = name.empty() ? 0 : function_named(name);
    const Site site{sites_.size() + 1, name.starts_with("ftgc::") || name.starts_with("ftgc_") ||
                                           name.starts_with("_ZN4ftgc")};

    protozero::pbf_builder<pprof::Location> location(profile_, pprof::Profile::location);
    location.add_uint64(pprof::Location::id, site.id);
    location.add_uint64(pprof::Location::address, address);
    const auto code = std::ranges::find_if(code_, [address](const CodeMapping& mapping) {
      return mapping.start <= address && address < mapping.limit;
    });
    if (code != code_.end()) {
      location.add_int64(pprof::Location::mapping_id, code - code_.begin() + 1);
    }
    if (function != 0) {
      protozero::pbf_builder<pprof::Line>(location, pprof::Location::line)
          .add_uint64(pprof::Line::function_id, function);
    }
    return sites_.emplace(return_address, site).first->second;
  }

  std::string bytes_;
  protozero::pbf_builder<pprof::Profile> profile_{bytes_};
  std::vector<CodeMapping> code_ = loaded_code();
  std::map<std::string, std::uint64_t> string_indices_;
  std::vector<const std::string*> strings_;
  std::set<std::uint64_t> functions_;
  std::map<void*, Site> sites_;
};

}  // namespace

std::string encode_heap_profile(const AllocationSamples& samples, std::size_t mean_bytes) {
  struct Total {
    double blocks = 0;
    double bytes = 0;
  };
  std::map<std::pair<std::vector<void*>, std::string>, Total> totals;
  for (const auto& sample : samples) {
    Total& total = totals[{sample->stack, sample->type}];
    total.blocks += sample->blocks;
    total.bytes += sample->blocks * static_cast<double>(sample->bytes);
  }
  ProfileEncoder encoder(mean_bytes);
  for (const auto& [site, total] : totals) {
    encoder.add_sample(site.first, site.second, total.blocks, total.bytes);
  }
  return std::move(encoder).finish();
}

}  // namespace ftgc::detail
