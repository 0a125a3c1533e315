/// \file
/// The version of these headers, for C and C++. The build takes the project's version from here.
#ifndef FTGC_VERSION_H_
#define FTGC_VERSION_H_

/// The first of the version's three numbers.
/// \ingroup version
#define FTGC_VERSION_MAJOR 0

/// The second of the version's three numbers.
/// \ingroup version
#define FTGC_VERSION_MINOR 2

/// The third of the version's three numbers.
/// \ingroup version
#define FTGC_VERSION_PATCH 0

/// The version as one number to compare in a preprocessor condition. Version 0.2.0 is 200, and
/// 1.2.3 is 10203.
/// \ingroup version
#define FTGC_VERSION (FTGC_VERSION_MAJOR * 10000 + FTGC_VERSION_MINOR * 100 + FTGC_VERSION_PATCH)

#endif  // FTGC_VERSION_H_
