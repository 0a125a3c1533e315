#include "gc/heap/hidden_types.h"

#include <algorithm>
#include <cstdio>
#include <memory>

namespace ftgc::detail {

void HiddenTypes::change(std::uint32_t types, std::int32_t by) noexcept {
  for (std::size_t kind = 0; types != 0 && kind != kKinds.size(); ++kind) {
    if ((types & kKinds[kind]) != 0) hiders_[kind].fetch_add(by);
  }
}

std::uint32_t HiddenTypes::all() const noexcept {
  std::uint32_t types = for_ever() | (is_any_late() ? kCustomTraced : 0U);
  for (std::size_t kind = 0; kind != kKinds.size(); ++kind) {
    if (hiders_[kind].load() != 0) types |= kKinds[kind];
  }
  return types;
}

void HiddenTypes::note_example(const TypeInfo& type) noexcept {
  for (Atomic<const TypeInfo*>& example : examples_) {
    const TypeInfo* known = example.load(relaxed);
    if (known == nullptr && example.compare_exchange(known, &type, relaxed)) return;
    if (known->name == type.name) return;
  }
}

void HiddenTypes::keep_names() noexcept {
  std::size_t used = 0;
  for (Atomic<const TypeInfo*>& example : examples_) {
    const TypeInfo* type = example.load(relaxed);
    if (type == nullptr) return;
    example.store(nullptr, relaxed);
    const int length =
        std::snprintf(&names_[used], names_.size() - used, "%s%.*s", used != 0 ? ", " : "",
                      static_cast<int>(type->name.size()), type->name.data());
    used = std::min(used + static_cast<std::size_t>(length), names_.size() - 1);
  }
}

std::string HiddenTypes::names() const { return names_.data(); }

void HiddenTypes::reset_in_child() noexcept {
  hold_for_deaths.reset_in_child();
  hold_for_late.reset_in_child();
  std::construct_at(&none_is_late_);
}

}  // namespace ftgc::detail
