// The three ways in which a host has its garbage collected. Scenarios and tests take each, since
// `collect()` alone never tries young collections, increments or the concurrent scan.
#pragma once

#include <ftgc/runtime.h>

#include <cstdint>
#include <string_view>

namespace ftgc::cli {

enum class Route : std::uint8_t { collect, steps, automatic };

constexpr std::string_view to_string(Route route) {
  return route == Route::collect ? "collect" : route == Route::steps ? "steps" : "automatic";
}

// Returns, with the totals, once all that is garbage now has been dealt with. The routes other than
// `collect` take several collections, so garbage that finalizers leave may go too. Call it on an
// attached thread where a collection may run, and by `automatic` on one thread at a time. That
// route waits for a scan in `concurrent`, which never starts while young collections fail.
CollectResult collect_by(Runtime& runtime, Route route);

// Makes every tracked object old, dead ones included, and frees none.
void make_all_old(Runtime& runtime);

}  // namespace ftgc::cli
