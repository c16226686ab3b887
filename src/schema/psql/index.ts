export { describeListing, listingQuery, runListing } from './listing.js';
export { runAsText } from './text.js';
